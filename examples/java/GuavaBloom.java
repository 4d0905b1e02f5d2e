import com.google.common.hash.BloomFilter;
import com.google.common.hash.Funnels;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;

/** Guava's BloomFilter of longs as a filter, with its union and its serial form. */
public class GuavaBloom {
    private BloomFilter<Long> filter;

    public GuavaBloom(long capacity, double fpRate) {
        filter = BloomFilter.create(Funnels.longFunnel(), capacity, fpRate);
    }

    public void add(long key) { filter.put(key); }

    public boolean contains(long key) { return filter.mightContain(key); }

    public void merge(GuavaBloom other) { filter.putAll(other.filter); }

    public byte[] dumps() throws IOException {
        var data = new ByteArrayOutputStream();
        filter.writeTo(data);
        return data.toByteArray();
    }

    public void loads(byte[] data) throws IOException {
        filter = BloomFilter.readFrom(new ByteArrayInputStream(data), Funnels.longFunnel());
    }

    public static void main(String[] words) throws Exception {
        Serve.serve(GuavaBloom.class, "capacity", "fp_rate");
    }
}
